"""Types, values and limits: what Push, typed programs and tables share."""
