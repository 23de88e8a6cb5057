"""Pure computation: samples in, events out, with no clock, socket or recording inside."""
