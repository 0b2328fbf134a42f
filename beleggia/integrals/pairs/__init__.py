"""What each body feels of the others: from their series where they are far, and by quadrature where they are near."""
