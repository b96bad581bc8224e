polydc 0.1.0: optimal; objective 12; bound 12; route tangents
the gap is closed

Options
3
1
1
0
2
0
3
3
4.0
0.0
1.0
objno 0 0
