function value = run_asktell(command, study, options, input)
% Runs `asktell COMMAND --json OPTIONS -- STUDY` with INPUT as its standard input, and decodes what it prints.
  program = getenv('ASKTELL_COMMAND');
  if isempty(program), program = 'asktell'; end
  files = {tempname(), tempname(), tempname()};
  cleanup = onCleanup(@() cellfun(@delete, files));
  for k = 1:3
    handle = fopen(files{k}, 'w');
    if k == 1 && nargin > 3, fwrite(handle, unicode2native(input, 'UTF-8')); end
    fclose(handle);
  end
  words = cellfun(@quoted, [{program, command, '--json', '--retry-for', '600'}, options, {'--', study}, files], ...
                  'UniformOutput', false);
  status = system(sprintf('%s < %s > %s 2> %s', strjoin(words(1:end - 3), ' '), words{end - 2:end}));
  if status ~= 0
    error('asktell:command', 'asktell %s: %s', command, strtrim(fileread(files{3})));
  end
  value = decode_json(fileread(files{2}));
end

function text = quoted(word)
  word = char(word);
  if ~ispc()
    text = ['''' strrep(word, '''', '''\''''') ''''];
  elseif any(ismember(word, ['"%!' char([10 13])])) || (~isempty(word) && word(end) == '\')
    error('asktell:quoting', 'asktell: cmd.exe cannot be passed %s safely', word);
  else
    text = ['"' word '"'];
  end
end
