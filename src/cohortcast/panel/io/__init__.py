"""Files in and out: tables, saved models and folders of parts."""
