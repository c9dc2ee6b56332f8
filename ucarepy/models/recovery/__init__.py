"""Dead recoveries, alone (Seber, Brownie) and with live recaptures (Burnham)."""
