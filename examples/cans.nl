g3 1 1 0	# problem cans
 3 2 1 1 0	# variables, constraints, objectives, ranges, equations
 2 1 0 0 0 0	# nonlinear constraints and objectives
 0 0	# network constraints
 3 3 3	# nonlinear variables in constraints, in objectives, in both
 0 0 0 1	# network variables, functions, arithmetic, flags
 0 0 1 0 0	# integers: binary, linear, nonlinear in both, in constraints, in objectives
 5 3	# entries of the J and of the G segments
 6 6	# longest names
 1 0 0 0 0	# defined variables
V3 0 0	# the lid's area, pi radius^2
o2
n3.141592653589793
o5
v0
n2
C0	# volume
o2
v2
o2
v3
v1
C1	# shape
o3
v1
v0
O0 0	# metal
o2
v2
o54
3
o2
n2
v3
o2
n6.283185307179586
o2
v0
v1
n0.1
x1
2 5
r
2 20
0 1 3
b
0 0.5 1
0 0.5 2
0 1 10
k2
2
4
J0 3
0 0
1 0
2 0
J1 2
0 0
1 0
G0 3
0 0
1 0
2 0
