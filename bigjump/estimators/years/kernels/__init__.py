"""The compiled loops that plan and draw a process year by year."""
