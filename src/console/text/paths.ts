/** `path` written from `directory`, if it is inside it. */
export function shortPath(path: string, directory: string | undefined): string {
  const root = `${directory?.replace(/\/$/, '') ?? ''}/`;
  const rest = path.slice(root.length);
  // What is left must not read as another path, or as none.
  return root !== '/' && path.startsWith(root) && /^[^\s/~]/.test(rest) ? rest : path;
}

/** For a title that is a few words and then a path, such as `read: /project/a.txt`. */
export function shortTitle(title: string, directory: string | undefined): string {
  const [words = ''] = /^[^/]*\s(?=\/)/.exec(title) ?? [];
  return words + shortPath(title.slice(words.length), directory);
}
