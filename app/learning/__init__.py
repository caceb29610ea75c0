"""Statistical learners that know nothing of solar power."""
