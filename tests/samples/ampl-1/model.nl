g3 1 1 0	# problem model
 3 2 1 1 0	# vars, constraints, objectives, ranges, eqns
 1 1	# nonlinear constraints, objectives
 0 0	# network constraints: nonlinear, linear
 2 2 2	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0	# discrete variables: binary, integer, nonlinear (b,c,o)
 3 2	# nonzeros in Jacobian, gradients
 7 11	# max name lengths: constraints, variables
 1 0 0 0 0	# common exprs: b,c,o,c1,o1
V3 1 0
2 1
o15
o1
v0
v1
C0
n0
C1
v3
O0 1
o54
3
o2
n2
v3
o16
v1
n1
x1
0 1
r
0 1 5
1 6
b
0 0 4
0 0 3
2 0
k2
1
2
J0 3
0 1
1 1
2 1
G0 2
0 0.5
2 -1
