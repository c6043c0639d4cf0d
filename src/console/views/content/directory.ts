import { createContext } from 'preact';

/** The directory that the paths of tool calls are shown from. */
export const Directory = createContext<string | undefined>(undefined);
