/** The log and the buffer pool know files by number. Here they get their relations' names, and links to their pages. */
import { type ReactNode, useRef } from 'react';
import type { FileName, FileOwner, PageName } from '../../src/protocol.ts';
import { link } from './link.ts';
import { hrefOf } from './route.ts';
import { useLive } from './use-live.ts';

const FIRST_USER_OID = 16384;
const FORKS = ['', ' (FSM)', ' (VM)', ' (init)'];

export type Owners = ReadonlyMap<string, FileOwner>;

export function fileKey({ database, filenode }: FileName): string {
  return `${database}/${filenode}`;
}

export function isCatalog({ filenode }: FileName): boolean {
  return filenode < FIRST_USER_OID;
}

/** A name is asked for until it is known, since a relation has none for others until its creator commits. */
export function useOwners(pages: readonly FileName[]): Owners {
  const known = useRef(new Map<string, FileOwner>()).current;
  const unnamed = new Map(pages.flatMap((page) => (isCatalog(page) ? [] : [[fileKey(page), page]])));
  for (const key of known.keys()) unnamed.delete(key);
  const look = async (): Promise<number> => {
    const files = [...unnamed.values()];
    const owners = files.length > 0 ? await link.call('owners', { files }) : [];
    owners.forEach((owner, at) => owner && known.set(fileKey(files[at]!), owner));
    return known.size;
  };
  useLive(look, [[...unnamed.keys()].sort().join()], 3000);
  return known;
}

export function fileText(file: FileName, owners: Owners): string {
  return owners.get(fileKey(file))?.name ?? `${isCatalog(file) ? 'catalog' : 'file'} ${fileKey(file)}`;
}

export function pageHref(page: PageName, owners: Owners): string | undefined {
  const owner = owners.get(fileKey(page));
  return owner && hrefOf('pages', { database: owner.database, oid: owner.oid, block: page.fork ? 0 : page.block });
}

export function PageLink({ page, owners }: { page: PageName; owners: Owners }): ReactNode {
  const href = pageHref(page, owners);
  const text = `${fileText(page, owners)}${FORKS[page.fork]} block ${page.block}`;
  return href ? <a href={href}>{text}</a> : <span className="quiet">{text}</span>;
}
