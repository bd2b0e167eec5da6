"""An instance in the forms that the methods compute on."""
