import { lstatSync, readlinkSync } from 'node:fs';
import { isAbsolute, join, resolve, sep } from 'node:path';

const MOST_LINKS_FOLLOWED = 40;

/** Like realpath, but for a path that may not exist yet: links are followed as far as they go, dangling ones too. */
export function realPath(path: string): string {
  const remaining = resolve(path).split(sep).reverse();
  let real: string = sep;
  for (let linksFollowed = 0, name = remaining.pop(); name !== undefined; name = remaining.pop()) {
    const next = join(real, name);
    try {
      if (!lstatSync(next).isSymbolicLink()) {
        real = next;
        continue;
      }
      // The system gives up on such a chain too, so it leads nowhere that could be inside anything.
      if (++linksFollowed > MOST_LINKS_FOLLOWED) return sep;
      const target = readlinkSync(next);
      if (isAbsolute(target)) real = sep;
      remaining.push(...target.split(sep).reverse());
    } catch {
      return join(next, remaining.reverse().join(sep));
    }
  }
  return real;
}
