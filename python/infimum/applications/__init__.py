"""Problems other than minimisation, which the conic solvers and the relaxations answer."""
