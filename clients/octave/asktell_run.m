function asktell_run(study, simulate, lease)
% ASKTELL_RUN  Evaluate SIMULATE, from a struct of variables to a struct of outputs, until the study is done.
%   An error in SIMULATE fails that candidate. No heartbeat is sent, so LEASE (seconds, default 3600)
%   should be longer than a simulation: after it, the candidate is handed to another worker as well.
  if nargin < 3, lease = 3600; end
  while true
    candidate = asktell_ask(study, 1, lease);
    if isempty(candidate)
      status = asktell_status(study);
      if status.done, return; end
      pause(1);
      continue;
    end
    try
      outputs = simulate(candidate.params);
    catch failure
      asktell_fail(study, candidate, failure.message);
      continue;
    end
    asktell_tell(study, candidate, outputs);
  end
end
