"""The journal, the clips and the state folder."""
