// For each directive, the tools that agents offer for it and the arguments that each takes.

const CONTENT = 'written\n';

export const TOOLS = {
  shell: {
    Bash: (command) => ({ command, description: 'mock command' }),
    run_shell_command: (command) => ({ command, description: 'mock command' }),
    exec_command: (cmd) => ({ cmd }),
    terminal: (command) => ({ command }),
  },
  read: {
    Read: (path) => ({ file_path: path }),
    read_file: (path, parameters) => ({ [pathParameter(parameters)]: path }),
    exec_command: (path) => ({ cmd: `cat ${path}` }),
  },
  write: {
    Write: (path) => ({ file_path: path, content: CONTENT }),
    write_file: (path, parameters) => ({ [pathParameter(parameters)]: path, content: CONTENT }),
    exec_command: (path) => ({
      cmd: `apply_patch <<'EOF'\n*** Begin Patch\n*** Add File: ${path}\n+${CONTENT}*** End Patch\nEOF`,
    }),
  },
};

// Hermes and gemini-cli give their file tools the same names, but not the same parameters.
const pathParameter = (parameters) => (parameters?.properties?.path ? 'path' : 'file_path');
