"""The value of one number of a spec at which its estimate meets a target."""
