"""Staging, planning and counting: the only user of counting SQL."""
