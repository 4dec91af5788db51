NAME        
ROWS
 N  Obj     
 G  demand  
 L  plant_a 
 L  plant_b 
COLUMNS
    MARK0000  'MARKER'                 'INTORG'
    a1        Obj       3
    a1        demand    1
    a1        plant_a   2
    a2        Obj       2
    a2        demand    1
    a2        plant_a   3
    MARK0001  'MARKER'                 'INTEND'
    b1        Obj       4
    b1        demand    1
    b1        plant_b   1
    MARK0002  'MARKER'                 'INTORG'
    b2        Obj       1
    b2        demand    1
    b2        plant_b   4
    MARK0003  'MARKER'                 'INTEND'
RHS
    RHS_V     Obj       -5
    RHS_V     demand    7
    RHS_V     plant_a   9
    RHS_V     plant_b   8
BOUNDS
 UI BOUND     a1        4
 LI BOUND     a2        0
 UP BOUND     b1        5
 LI BOUND     b2        0
ENDATA
