"""Dates as whole days since 1970-01-01: calendars, day counts and schedules."""
