"""Detection on single channels of rodents and of depth electrodes."""
