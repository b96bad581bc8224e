\ Three products share a lathe. Each unit gets cheaper as more are made, so the cost is concave.
Minimize
 cost: 9 bolts + 8 nuts + 11 pins + [ - 0.8 bolts ^ 2 - 0.3 nuts ^ 2 - 1.2 pins ^ 2 ] / 2
Subject To
 orders: bolts + nuts + pins >= 12
 lathe: 2 bolts + nuts + 3 pins <= 27
Bounds
 bolts <= 8
 nuts <= 10
 pins <= 7
End
