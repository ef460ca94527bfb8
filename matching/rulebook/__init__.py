"""What is traded and when: products, contracts, the calendar and the timetable."""
