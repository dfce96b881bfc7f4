"""xvadesk: pricing, XVA, margin, capital and credit portfolio risk."""
