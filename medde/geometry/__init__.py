"""Points, simplices and integrals over them, in any dimension."""
