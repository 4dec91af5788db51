NAME          plan    
ROWS
 N  OBJROW
 L  weight
 G  link
COLUMNS
    a         OBJROW    10.            weight    3.          
    b         OBJROW    13.            weight    4.          
    n         OBJROW    7.             weight    2.          
    n         link       -1.        
    y         OBJROW     -1.5          link      1.          
RHS
    RHS       weight    11.            link       -4.        
BOUNDS
 BV BOUND     a         1.          
 BV BOUND     b         1.          
 UI BOUND     n                1e+30
 FR BOUND     y                1e+30
ENDATA
