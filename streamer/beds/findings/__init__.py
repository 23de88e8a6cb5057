"""What a bed tells of besides seizures: episodes of a pattern, the ictal-interictal continuum, and suppression."""
