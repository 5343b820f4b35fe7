export * from './simulator/cluster.ts';
export * from './simulator/simulation.ts';
export * from './simulator/world.ts';
