\ How many batches of each kind to run, and whether to open the second line
Maximize
 profit: 12 small + 20 large + 3 overtime - 15 open + [ - 2 small^2 - 2 small * large - 4 large^2 ] / 2
Subject To
 hours: 2 small + 3.5 large - overtime <= 14
 line: large - 10 open <= 0
 wear: [ overtime^2 + small^2 ] <= 20
Bounds
 small <= 8
 large <= 8
 overtime <= 2.5
General
 small large
Binary
 open
End
