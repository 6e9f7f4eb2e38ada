"""A whole study: subjects, conditions and bands, from their files to contrasts and a report."""
