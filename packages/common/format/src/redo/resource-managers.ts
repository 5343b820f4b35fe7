import type { ResourceManagerId } from '../wal/record.ts';
import type { ResourceManager } from './resource-manager.ts';

/** The resource managers whose records change relations' pages. */
export const RESOURCE_MANAGERS: Readonly<Partial<Record<ResourceManagerId, ResourceManager>>> = {};
