"""MATLAB files, and the layouts that EEGLAB, FieldTrip and LabChart keep in them."""
