@echo off
rem Double-click to open ahm in your browser. The first time, it installs ahm, which needs the internet.
setlocal
set "python=py -3"
where py >nul 2>nul || set "python=python"
rem With -P, the code in this folder is not mistaken for an installed ahm.
%python% -P -c "import ahm.web" >nul 2>nul || %python% -m pip install "%~dp0." || goto failed
%python% -P -m ahm app %* || goto failed
exit /b 0

:failed
echo.
echo ahm has stopped. It needs Python 3.11 or later, from python.org. The lines above may say more.
pause
exit /b 1
