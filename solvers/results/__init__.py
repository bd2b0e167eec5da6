"""`Result`, its stored record, and what it says about itself."""
