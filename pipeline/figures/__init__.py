"""Measurements for people and programs: tables, plots and contact sheets."""
