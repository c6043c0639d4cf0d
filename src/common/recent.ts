/** Makes `item` the newest in a set that keeps only its `most` newest items. */
export function addRecent<Item>(set: Set<Item>, item: Item, most: number): void {
  set.delete(item);
  set.add(item);
  for (const oldest of set) {
    if (set.size <= most) break;
    set.delete(oldest);
  }
}
