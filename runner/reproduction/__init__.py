"""The paper's claims, checked again on concrete instances."""
