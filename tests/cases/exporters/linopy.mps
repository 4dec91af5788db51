NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  c0      
 G  c1      
COLUMNS
    MARK0000  'MARKER'                 'INTORG'
    x0        Obj       10
    x0        c0        3
    x1        Obj       13
    x1        c0        4
    x2        Obj       7
    x2        c0        2
    x2        c1        -1
    MARK0001  'MARKER'                 'INTEND'
    x3        Obj       -1.5
    x3        c1        1
    x4        Obj       0
    x5        Obj       100
RHS
    RHS_V     c0        11
    RHS_V     c1        -4
BOUNDS
 BV BOUND     x0      
 BV BOUND     x1      
 LI BOUND     x2        0
 FR BOUND     x3      
 UP BOUND     x4        5
 FX BOUND     x5        1
ENDATA
