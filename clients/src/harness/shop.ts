import { fileURLToPath } from 'node:url';
import { postgresTool } from '@quintet/interop';

/** Fills a database from `shop.sql`. */
export async function openShop(url: string): Promise<void> {
  const script = fileURLToPath(new URL('shop.sql', import.meta.url));
  await postgresTool('psql', url, '-Xq', '-v', 'ON_ERROR_STOP=1', '-f', script).output();
}
