"""`[system]`: a series of redundant subsystems."""
