"""Pure: what a site can shift, and how a request is split over a pool of sites (Danner 2023, chapter 4)."""
