"""The classic analytic-centre algorithms, as S. A. Monteiro set them out (MSc thesis, COPPE/UFRJ, 2002)."""
