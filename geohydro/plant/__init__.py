"""Hydraulics, turbines and energy: pure formulas, shared by the search and every appraisal."""
