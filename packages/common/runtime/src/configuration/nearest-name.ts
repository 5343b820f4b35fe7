/** The one of `names` that `spelling` is most likely a slip for, if any is close enough. */
export function nearestName(spelling: string, names: readonly string[]): string | undefined {
  let [nearest, least]: [string | undefined, number] = [undefined, Math.max(2, Math.floor(spelling.length / 3)) + 1];
  for (const name of names) {
    if (Math.abs(name.length - spelling.length) >= least) continue;
    const distance = editDistance(spelling.toLowerCase(), name.toLowerCase());
    if (distance < least) [nearest, least] = [name, distance];
  }
  return nearest;
}

/** Levenshtein's: how many letters must be added, dropped or replaced. */
function editDistance(from: string, to: string): number {
  let above = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let row = 0; row < from.length; row++) {
    const here = [row + 1];
    for (let column = 0; column < to.length; column++) {
      const replacing = above[column]! + Number(from[row] !== to[column]);
      here.push(Math.min(replacing, above[column + 1]! + 1, here[column]! + 1));
    }
    above = here;
  }
  return above[to.length]!;
}
