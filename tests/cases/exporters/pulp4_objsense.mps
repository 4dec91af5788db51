OBJSENSE
 MAX
NAME          plan
ROWS
 N  OBJ
 L  weight
 G  link
COLUMNS
    MARK      'MARKER'                 'INTORG'
    a         weight     3.000000000000e0
    a         OBJ        1.000000000000e1
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    b         weight     4.000000000000e0
    b         OBJ        1.300000000000e1
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    n         weight     2.000000000000e0
    n         link      -1.000000000000e0
    n         OBJ        7.000000000000e0
    MARK      'MARKER'                 'INTEND'
    y         link       1.000000000000e0
    y         OBJ       -1.500000000000e0
RHS
    RHS       weight     1.100000000000e1
    RHS       link      -4.000000000000e0
BOUNDS
 BV BND       a       
 BV BND       b       
 LO BND       n          0.000000000000e0
 FR BND       y       
ENDATA
