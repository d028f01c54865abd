! truss_fortran [HOST:PORT]: creates or joins the study of ../truss.toml, and works until it is done.
program truss
  use asktell
  implicit none
  type(asktell_study) :: study
  integer(asktell_id) :: id
  character(200) :: address = 'localhost:50051'
  double precision :: x(4), length(2), force(2), density, modulus, allowed
  double precision, allocatable :: designs(:, :), front(:, :)
  logical :: steel
  integer :: i

  if (command_argument_count() > 0) call get_command_argument(1, address)
  call study%init(address, 'truss')
  call study%add_real('long_area', 100d0, 5000d0)
  call study%add_real('short_area', 100d0, 5000d0)
  call study%add_real('height', 1d0, 3d0)
  call study%add_choice('material', [character(9) :: 'steel', 'aluminium'])
  call study%add_objective('mass')
  call study%add_objective('sag')
  call study%add_constraint('utilisation', '<= 1')
  call study%set('budget', '200')
  call study%open()

  do while (study%next(id, x))
    steel = study%label('material', x) == 'steel'
    density = merge(7.85d-3, 2.7d-3, steel)
    modulus = merge(210d3, 70d3, steel)
    allowed = merge(235, 160, steel)
    length = hypot([4d0, 1d0], x(3))
    force = [20d3, 80d3]*length/x(3)
    call study%tell(id, [density*sum(x(:2)*length), sum(force**2*length/x(:2))/(modulus*100)], &
                    [maxval(force/x(:2))/allowed])
  end do

  call study%front(designs, front)
  do i = 1, size(front, 2)
    print '(a, f9.3, " kg", f8.3, " mm")', study%label('material', designs(:, i)), front(:, i)
  end do
  deallocate (designs, front)
  call study%close()
end program
