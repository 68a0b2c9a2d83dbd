-- Has wrk ask for each address in a file, in turn.
local requests, turn = {}, 0

function init(args)
	for path in io.lines(args[1]) do
		requests[#requests + 1] = wrk.format(nil, path)
	end
end

function request()
	turn = turn % #requests + 1
	return requests[turn]
end
