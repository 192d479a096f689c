"""pymoo Problems: a space, a farm model and an objective; the meter that counts evaluations; exact optima."""
