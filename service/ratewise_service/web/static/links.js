// The page's address, which names one experiment, or several to compare.

/** As many lines as can be told apart by colour. */
export const MOST_COMPARED = 8;

export const linkTo = (names) => `#${new URLSearchParams(names.map((name) => ["experiment", name]))}`;
export const linked = () => [...new Set(new URLSearchParams(location.hash.slice(1)).getAll("experiment"))];
