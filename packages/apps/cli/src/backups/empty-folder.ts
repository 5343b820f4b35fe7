import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';

/** Makes `folder`, or takes it if it is empty. The result takes back all that has been put there since. */
export function claimEmptyFolder(folder: string): () => void {
  const created = mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (readdirSync(folder).length > 0) throw new Error(`"${folder}" is not empty`);
  return () => {
    const paths = created ? [created] : readdirSync(folder).map((name) => join(folder, name));
    for (const path of paths) rmSync(path, { recursive: true, force: true });
  };
}
